"""Elastic-net and MCP selectors for hofdkit."""

from hofdkit_penalties.selectors import MCP, ElasticNet

__all__ = ["MCP", "ElasticNet"]
