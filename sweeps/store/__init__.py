"""The cube on disk, with its lock and its checkpoints. docs/cube.md describes the format."""
