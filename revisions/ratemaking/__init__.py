"""The method, one module a step. Data frames in and out; no Django."""
