"""The descriptors that the learned method draws on, by kind."""
