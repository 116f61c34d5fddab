"""Revise and retain: clinicians' decisions, and the proposals that become cases."""
