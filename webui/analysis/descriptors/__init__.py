"""The descriptors of one segment, as a panel that other pages include."""
