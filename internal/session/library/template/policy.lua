-- Whoever asks first speaks, until they are done.

-- The record: variables that all members agree on, with their first values.
ct.vars { speaker = ct.nobody }

-- Only a poll changes the record. In its functions, s is the record and p the poll.
ct.poll {
  label     = "Request Floor",
  initiator = function(s)
    if ct.present(s.speaker) then return ct.nobody, "someone has the floor" end
    return ct.anyone
  end,
  notify    = "{speaker} has the floor",
  set       = function(s, p) return { speaker = p.initiator } end,
}

ct.poll {
  label     = "Release Floor",
  initiator = function(s) return s.speaker, "you do not have the floor" end,
  set       = { speaker = ct.nobody },
}

-- Who is heard follows from the record.
ct.media(function(s) return { talk = { s.speaker } } end)

-- Motions, audio formats, membership and a change of policy.
require("business").offer("majority")
