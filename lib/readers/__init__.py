"""The readers of users' tables. Each tells of every guess that it makes."""
