#!/bin/sh
# The image's last step: compile the kernels, so that no container has to.
export FLOWPLAN_KERNELS=/opt/flowplan/kernels NUMBA_CACHE_DIR=/opt/flowplan/kernels
flowplan compile
chmod -R a+rX "$FLOWPLAN_KERNELS"
