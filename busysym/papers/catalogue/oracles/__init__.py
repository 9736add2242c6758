"""For each paper, queues in which its symbols have their true values."""
