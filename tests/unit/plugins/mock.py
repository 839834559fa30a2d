# SPDX-License-Identifier: GPL-2.0-only
"""A stand-in for graced that grants whatever level it is told to."""
import json
import os
import socket
import threading

INTERFACE = 'org.grace.Scheduler.'


class Mock:
    def __init__(self, path, level='full', refusal=None, hung=False):
        self.path, self.level, self.refusal = path, level, refusal
        self.calls = []  # (method, parameters)
        self.task = None  # all that was last said of it
        self.peers, self.watchers = [], []
        self.lock = threading.RLock()
        self.listener = socket.socket(socket.AF_UNIX)
        self.listener.bind(path)
        self.listener.listen()
        if not hung:
            self.wake()

    def wake(self):
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        try:
            while True:
                self.peers.append(self.listener.accept()[0])
                threading.Thread(target=self.serve, args=self.peers[-1:], daemon=True).start()
        except OSError:
            pass

    def serve(self, peer):
        unread, owns_task = b'', False
        try:
            while data := peer.recv(65536):
                *messages, unread = (unread + data).split(b'\0')
                for call in map(json.loads, messages):
                    method = call['method'].removeprefix(INTERFACE)
                    owns_task |= method == 'Adopt'
                    self.answer(peer, method, call['parameters'])
        except OSError:
            pass
        with self.lock:
            if owns_task:
                self.task = None

    def answer(self, peer, method, parameters):
        with self.lock:
            self.calls.append((method, parameters))
            if self.refusal:
                self.send(peer, error=INTERFACE + self.refusal, parameters={'reason': 'the test says so'})
            elif method == 'Watch':
                self.watchers.append(peer)
                self.tell(peer)
            else:
                self.task = (self.task if method == 'Update' else {'paused': False}) | parameters
                self.send(peer, parameters={'id': 1, 'level_index': 0})

    def send(self, peer, **message):
        try:
            peer.sendall(json.dumps(message).encode() + b'\0')
        except OSError:
            pass

    def tell(self, peer):
        level = self.level if self.level in self.levels() else 'full'
        self.send(peer, continues=True, parameters={'level': level, 'level_index': 0})

    def grant(self, level):
        with self.lock:
            self.level = level
            for peer in self.watchers:
                self.tell(peer)

    def said(self, field):
        return (self.task or {}).get(field)

    def levels(self):
        return [level['name'] for level in self.said('levels') or []]

    def fps(self):
        levels = self.said('levels')
        return levels and round(1e9 / levels[0]['period_ns'], 2)

    def count(self, method, field=None):
        return sum(name == method and bool(not field or parameters.get(field)) for name, parameters in self.calls)

    def stop(self):
        os.unlink(self.path)
        for each in [self.listener] + self.peers:
            each.shutdown(socket.SHUT_RDWR)
