"""What a round is given, as columns: programs, students, choices and priorities. No I/O."""
