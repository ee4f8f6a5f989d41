"""Signed closes, and the tables for the accounts that lead from one close to the next."""
