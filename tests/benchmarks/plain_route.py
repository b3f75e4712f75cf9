"""The baseline for submissions: a FastAPI route that makes one durable SQLite commit a request."""

import sys
import threading

import apsw
import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel

database, lock, app = apsw.Connection(sys.argv[1]), threading.Lock(), FastAPI()
database.pragma("journal_mode", "wal")
database.pragma("synchronous", "full")
database.execute("CREATE TABLE submissions (student, programs)")


class Preferences(BaseModel):
    programs: list[str]


@app.put("/v1/rounds/{round}/students/{student}/preferences")
def submit(round: str, student: str, body: Preferences):
    with lock:
        database.execute("INSERT INTO submissions VALUES (?, ?)", (student, body.model_dump_json()))
    return {"ok": True}


uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[2]), access_log=False, log_level="error")
