"""Local jobs start as copies of a process that has done their imports, which take about a second.

    servers.py   the run starts a server, and gives its rules the client in place of `python`
    server.py    imports the modules of the jobs once, then forks for each job
    client.py    asks the server for one job, and ends as that job does

A forked job runs the same module on the same files as a plain one. Without a server, the client becomes a plain one.
"""
