# Readers and writers, as a Petri net in MIST's format. There are three permits: a reader
# takes one, and a writer takes all. However many processes there are, none reads during a write.
vars
    idle permits reading writing

rules
    idle >= 1, permits >= 1 -> idle' = idle - 1, permits' = permits - 1, reading' = reading + 1;
    reading >= 1 -> reading' = reading - 1, permits' = permits + 1, idle' = idle + 1;
    idle >= 1, permits >= 3 -> idle' = idle - 1, permits' = permits - 3, writing' = writing + 1;
    writing >= 1 -> writing' = writing - 1, permits' = permits + 3, idle' = idle + 1;

init
    idle >= 1, permits = 3, reading = 0, writing = 0

target
    reading >= 1, writing >= 1
    writing >= 2
