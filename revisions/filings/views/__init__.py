"""The pages of a filing, for the bureau and for the department."""
