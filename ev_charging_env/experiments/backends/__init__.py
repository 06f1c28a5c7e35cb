"""Where runs are made: in this process, in local workers, or on an executor or a cluster."""
