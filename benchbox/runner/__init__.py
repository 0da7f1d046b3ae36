"""Turns a study into stored runs, in worker processes on this machine or on a cluster."""
