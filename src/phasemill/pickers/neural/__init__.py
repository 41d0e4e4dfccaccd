"""Any picking model of SeisBench as a picker. Only `network.py` needs the extra."""
