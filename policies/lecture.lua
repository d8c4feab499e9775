-- One presenter, and a queue of typed questions.
--
-- The presenter is the chair, is always heard, and has the floor unless it is
-- lent to a member of the audience. Whoever acts for an absent presenter is heard
-- only after choosing Revoke Floor.

local chair = require "chair"
local duty = require "duty"
local floor = require "floor"
local hands = require "hands"

local LONGEST = 400 -- bytes of a question, which travels as the value of a hand

local who = { { name = "who", kind = "member" } }

local function presenter(s) return s.chair, "only the presenter may do this" end

local function lower_hand_of_who(s, p)
  if p.args.who == ct.myself then hands.lower() end
end

-- The audience

ct.action {
  label     = "Ask Question",
  help      = "Put a typed question in the queue, or reword yours",
  args      = { { name = "text", prompt = "Question" } },
  initiator = function(s, p)
    if #(p.args.text or "") > LONGEST then return ct.nobody, "the question is too long" end
    return ct.anyone
  end,
  run       = function(s, p) hands.raise(p.args.text) end,
}

hands.offer()
floor.offer_release()

-- The presenter

ct.action {
  label     = "Next Question",
  help      = "Take the first question, or let the first member speak if it typed none",
  initiator = function(s)
    if not hands.queue(s)[1] then return ct.nobody, "nobody is waiting" end
    return presenter(s)
  end,
  run       = function(s)
    local first = hands.queue(s)[1]
    local text = ct.personal(first, "hand")
    if type(text) == "string" then
      ct.start("Show Question", { who = first, text = text })
    else
      ct.start("Give Floor", { who = first })
    end
  end,
}

ct.poll {
  label     = "Show Question",
  hidden    = true,
  args      = { who[1], { name = "text" } },
  initiator = presenter,
  notify    = "{who} asks: {text}",
  pass      = lower_hand_of_who,
}

ct.poll {
  label     = "Dismiss Question",
  help      = "Take a member out of the queue",
  args      = who,
  initiator = presenter,
  notify    = function(s, p) return p.args.who == ct.myself and "The presenter passed over your question" end,
  pass      = lower_hand_of_who,
}

floor.offer_give(presenter)

ct.poll {
  label     = "Revoke Floor",
  help      = "Take the floor back",
  initiator = presenter,
  set       = floor.to_initiator,
}

-- A floor that nobody holds goes back to the presenter.
duty.start("Revoke Floor", function(s) return chair.by_right(s) == ct.myself and floor.is_free(s) end, duty.at_once)

ct.media(function(s) return { talk = { chair.by_right(s), s.speaker } } end)

chair.offer()
require("business").offer(presenter)
