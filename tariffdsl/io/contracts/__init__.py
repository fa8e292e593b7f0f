"""Reads contracts from files, frames and the command line."""
