"""The pages for getting in, for one's own account, and for guarding other people's."""
