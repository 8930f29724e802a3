"""The asv suite. Every list of sizes starts with its smallest, which smoke.py runs."""
