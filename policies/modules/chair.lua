-- A chair, who starts as the creator and is succeeded on leaving or crashing.

local duty = require "duty"

local chair = {}

ct.vars { chair = ct.creator }

-- For initiator and rule.
function chair.holder(s) return s.chair, "only the chair may do this" end

-- The optional wait(s) is how long this member leaves an empty chair to others.
function chair.offer(wait)
  ct.poll {
    label     = "Request Chair",
    help      = "Ask to chair the meeting",
    initiator = function(s, p)
      if p.initiator == s.chair then return ct.nobody, "you are the chair" end
      return ct.anyone
    end,
    rule      = chair.holder,
    query     = "{initiator} asks for the chair",
    notify    = "{chair} is now the chair",
    reject    = "{chair} keeps the chair",
    set       = function(s, p) return { chair = p.initiator } end,
  }

  ct.poll {
    label     = "Pass Chair",
    help      = "Make another member the chair",
    args      = { { name = "who", kind = "member" } },
    initiator = chair.holder,
    rule      = function(s, p) return p.args.who end,
    query     = "{initiator} asks you to take the chair",
    notify    = "{chair} is now the chair",
    reject    = "{who} declined the chair",
    set       = function(s, p) return { chair = p.args.who } end,
  }

  ct.poll {
    label     = "Take Chair",
    help      = "Stand in for a chair who is not here",
    initiator = function(s)
      if ct.present(s.chair) then return ct.nobody, "the chair is here" end
      return ct.anyone
    end,
    notify    = "{chair} is now the chair",
    set       = function(s, p) return { chair = p.initiator } end,
  }

  -- A creator who is merely late keeps the chair, unless someone chooses to take it.
  local creator_came = false
  local function note(s, member) creator_came = creator_came or member == ct.creator end
  ct.on("left", note)
  ct.on("lost", note)

  duty.start("Take Chair", function(s)
    return not ct.present(s.chair) and (creator_came or s.chair ~= ct.creator)
  end, wait)
end

-- A misspelt part would be nil, and a poll with no initiator or rule is open to all.
return setmetatable(chair, { __index = function(_, name) error("there is no chair." .. name, 2) end })
