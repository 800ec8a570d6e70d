"""What the routes refuse, beside bad input."""


class Refusal(Exception):
    status = 500


class Unknown(Refusal):
    status = 404


class Conflict(Refusal):
    status = 409


class Crash(Refusal):
    """A worker process ended, or met a fault of ours."""


class NoRoom(Refusal):
    status = 507

    def __init__(self, cause: object) -> None:
        super().__init__(
            f"Nothing can be saved ({cause}): the disk may be full. All that was saved before is "
            "safe. Make room, and try again."
        )
