class AkshiError(Exception):
    """A host call that was refused or failed. The agent may catch it and go on."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(f"{code}: {detail}")
        self.code = code
        """Such as `capability_denied` or `budget_exceeded`."""
        self.detail = detail
