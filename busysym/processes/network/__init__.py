"""One customer's route through a network of queues."""
