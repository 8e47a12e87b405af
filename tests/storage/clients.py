"""An SQL client in another process, which ends without closing the file unless it is told to."""

import subprocess
import sys

PROGRAM = """
import duckdb, os, sys
try:
    connection = duckdb.connect(sys.argv[1], sys.argv[2] == "True")
except duckdb.Error:
    sys.exit(print("refused"))
print("open", flush=True)
for line in sys.stdin:
    connection.close() if line == "close\\n" else connection.execute(line)
    print("done", flush=True)
os._exit(0)
"""


class Client:
    def __init__(self, database, read_only=False):
        arguments = [sys.executable, "-c", PROGRAM, database, str(read_only)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen(arguments, **pipes)
        self.is_open = self.process.stdout.readline() == "open\n"

    def execute(self, statement):
        print(statement, file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "done\n"

    def end(self):
        if self.process.returncode is None:
            self.process.communicate()

    def __enter__(self):
        assert self.is_open
        return self

    def __exit__(self, *_):
        self.end()
