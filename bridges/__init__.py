"""Subscribers that speak to something else."""
