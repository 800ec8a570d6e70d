"""The sizes at which the solver changes its ways, in operations, each with its reason.

All were found on generated shops. What a shop may hold at most is in `mistar.problem.limits`.
"""

# Starts
DISPATCHED = 500  # Below, the tabu search soon forgets its start, so a greedy one serves.
DISPATCHED_ON_THREADS = 400  # A smaller shop is dispatched faster than a thread is woken.
AUCTIONED = 400  # Below, walks soon find out by themselves which jobs must wait.
FITTED = 600  # Below, the tabu search untangles tight routes by itself.

# Walks
TINY = 30  # It has few greedy schedules, and always time for many walks: soon nothing is left.
TRIED_IN_FULL = 60  # It can afford to time every trial to its end, so that no guess hides a move.
ANNEALED_STRETCH = 400  # A job's steps must fit into one thread's stretch to move together.
REPLANNED_AFRESH = 400  # Below, a plan made without regard to changes is a useful second start.

# Proofs: up to this size, CP-SAT may take this share of the time left. Beyond, it seldom ends.
PROOF_SHARES = ((60, 1.0), (100, 0.25))
PROOF_OPTIONS = 400  # machine options

# Sweeps pay once there are many nearly longest paths.
SWEPT_FOR_MAKESPAN = 600
SWEPT_FOR_SUMS = 400
SWEPT_WITH_STAGES = 300  # Walks cannot carry a job through the stages.
ONLY_SWEPT = 5000  # Tabu walks add less to a swept schedule the larger it is, and here nothing.
SWEPT_STRETCH = 1500  # The edges of a thread's shorter stretch would go stale within a round.
CACHED_STRETCH = 10_000  # A longer one falls out of the processor's cache.
RENUMBERED = 3000  # A smaller shop fits that cache in any order.
