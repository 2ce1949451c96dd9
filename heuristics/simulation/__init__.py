"""Simulation of any policy on any model of `formulations.mdp.model`."""
