"""Jobs that are compared take turns, and each one's best time counts, so a busy machine slows both or neither."""


def best_seconds(jobs, rounds, clock):
    times = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            began = clock()
            job()
            times[name].append(clock() - began)
    return {name: min(taken[1:]) for name, taken in times.items()}  # The first round compiles.
