"""Lets short work that the user waits for go before long work on other threads.

Python runs one thread at a time, so two busy threads each take more than twice as long.
"""

import threading

urgent_work = threading.Lock()
"""Held during short work that the user waits for. That work must not call `give_way`."""


def give_way() -> None:
    """Wait until no urgent work is going on. Long work calls this between its steps."""
    with urgent_work:
        pass
