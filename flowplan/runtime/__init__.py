"""How tasks get run: the cluster, the executor, checks on workers, and progress."""
