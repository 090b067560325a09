# Fitting the pipes' losses takes the root mean square error from 1.75 to 1.75 K on the 10 readings held out.
# There it goes from 1.34 to 1.34 K at the loads' supply, and from 2.08 to 2.08 K at the return.
# Warning: The loss factor is unidentifiable: this log allows anything from 0 to 4.45. Fitting it takes a log in which
# the flows change. The factor stays at 1.
{extends: ../scenario.yaml, name: stored-calibrated}
