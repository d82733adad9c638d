"""A file for each fault: the evidence that is kept, a step in time, the words and the cost."""


def duration(minutes: float) -> str:
    return f"{minutes:.0f} minutes" if minutes < 120 else f"{minutes / 60:.0f} hours"
