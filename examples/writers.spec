# Any number of clients, of which one at a time may write. Can two write at once?
vars idle free writing

rules
  idle >= 1, free >= 1 -> idle' = idle - 1, free' = free - 1, writing' = writing + 1;
  writing >= 1 -> writing' = writing - 1, free' = free + 1, idle' = idle + 1;

init idle >= 1, free = 1, writing = 0

target writing >= 2
