"""The mechanisms behind the queues. They own the laws, and know no queue by name."""
