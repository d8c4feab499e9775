-- Changing the audio format. Everyone must agree, since everyone must follow.

local audio = {}

audio.formats = { "opus", "l24", "l16", "pcmu", "pcma", "dvi4", "gsm" }

function audio.offer()
  ct.poll {
    label  = "Change Audio to Low",
    help   = "Switch everyone to GSM, for slow links",
    rule   = "unanimous",
    query  = "{initiator} asks to change the audio to low quality",
    notify = "The audio is now GSM",
    reject = "The audio stays as it is",
    set    = { audio = "gsm 4" },
  }

  ct.poll {
    label  = "Change Audio",
    help   = "Switch everyone to another format",
    args   = { { name = "format", kind = "choice", choices = audio.formats } },
    rule   = "unanimous",
    query  = "{initiator} asks to change the audio to {format}",
    notify = "The audio is now {audio}",
    reject = "The audio stays as it is",
    set    = function(s, p) return { audio = p.args.format } end,
  }
end

return audio
