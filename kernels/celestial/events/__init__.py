"""The events that stop an orbit: stopping rules and surfaces of section."""
