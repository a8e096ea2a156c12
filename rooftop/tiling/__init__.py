"""Running any job on the tiles of a DSM: on threads, in worker processes or on a cluster."""
