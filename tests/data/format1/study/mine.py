def mine(received, own_pilots):
    return received.conj().T @ own_pilots
