"""Speed, memory and quality, each against a peer in the same run. `python3 run.py benchmark`."""
