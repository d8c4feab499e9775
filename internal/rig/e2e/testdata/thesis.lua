-- A chaired conference in the style of Choi's thesis: no ct.media, and pass
-- code that tells the media tools whom to mute.
ct.vars { chair = ct.creator, speaker = ct.nobody }

ct.poll {
  label = "Request Floor",
  rule  = function(s) return s.chair end,
  query = "May {initiator} speak?",
  set   = function(s, p) return { speaker = p.initiator } end,
  pass  = function(s)
    ct.confbus("mute", "all")
    ct.confbus("unmute", s.speaker)
  end,
}

ct.poll {
  label     = "Release Floor",
  initiator = function(s) return s.speaker end,
  set       = { speaker = ct.nobody },
  pass      = function() ct.confbus("mute", "all") end,
}
