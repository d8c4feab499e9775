-- Keeping to the best audio format that every member can send and receive.
--
-- A format that the members chose by a poll stays until someone cannot use it,
-- or until another becomes the best.

local duty = require "duty"

local negotiation = {}

local SETTLE = 0.5 -- seconds; members who come together are weighed together

ct.vars { negotiated = "" }

local function usable(common, format) return common and common.send[format] and common.receive[format] end

function negotiation.start()
  local preference = ct.param("formats", "opus l16 pcmu pcma dvi4 gsm", "the formats to choose from, best first")

  local function best(common)
    for format in preference:lower():gmatch("%w+") do
      if usable(common, format) then return format end
    end
  end

  ct.poll {
    label   = "Choose Format",
    hidden  = true,
    args    = { { name = "format", kind = "choice", choices = require("audio").formats } },
    rule    = "unanimous",
    timeout = 5,
    vote    = function(s, p) return p.args.format == best(ct.formats()) end,
    notify  = "The audio is {audio}, the best that everyone can use",
    set     = function(s, p) return { audio = p.args.format, negotiated = p.args.format } end,
  }

  local settling = false
  local look = duty.start("Choose Format", function(s)
    local common = not settling and ct.formats()
    local format = best(common)
    if format and (format ~= s.negotiated or not usable(common, s.audio:match("%w+"))) then
      return { format = format }
    end
  end)

  ct.on("formats", function()
    if settling then return end
    settling = true
    ct.after(SETTLE, function(s)
      settling = false
      look(s)
    end)
  end)
end

return negotiation
