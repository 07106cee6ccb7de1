"""The pages and records around the actuarial worksheets."""
