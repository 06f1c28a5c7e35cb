"""What keeps runs apart: fresh copies, sources, global seeds, and what an agent may see."""
