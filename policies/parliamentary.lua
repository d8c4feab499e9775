-- The chair recognises members from a queue, and keeps order.

local chair = require "chair"
local duty = require "duty"
local floor = require "floor"
local hands = require "hands"
local interruption = require "interruption"
local list = require "list"
local order = require "order"
local priority = require "priority"
local watch = require "watch"

local automatic = ct.param("automatic", false, "the chair's ct fills a free floor by itself, by priority")
local interlock = ct.param("interlock", false, "every member confirms a hand-off before it is made")

local DEBATERS = 8 -- beside the speaker
local ASIDE = 1    -- the channel on which the chair talks to the speaker

ct.vars { speakers = {}, prompting = false, prompter = ct.nobody }

local who = { { name = "who", kind = "member" } }

-- A new speaker starts with the floor to itself.
local function floor_to(s, member)
  return {
    speaker = member, speakers = {}, order = list.without(s.order, member),
    prompting = false, prompter = ct.nobody, interrupter = ct.nobody, interruption = 0,
  }
end

-- Any member

hands.offer()

ct.poll {
  label     = "Release Floor",
  help      = "Stop speaking",
  initiator = function(s) return list.with(s.speakers, s.speaker), "you do not have the floor" end,
  set       = function(s, p)
    if p.initiator == s.speaker then return floor.to_nobody end
    return { speakers = list.without(s.speakers, p.initiator) }
  end,
}

interruption.offer()

-- The chair

ct.poll {
  label     = "Give Floor",
  help      = "Recognise any member",
  args      = who,
  initiator = chair.holder,
  rule      = interlock and "unanimous" or "pass-always",
  vote      = function() return "yes" end,
  timeout   = 10,
  notify    = "The chair recognises {speaker}",
  set       = function(s, p) return floor_to(s, p.args.who) end,
}

local function offer_recognition(label, help, choose)
  ct.action {
    label     = label,
    help      = help,
    initiator = function(s)
      if not hands.queue(s)[1] then return ct.nobody, "nobody is waiting" end
      return chair.holder(s)
    end,
    run       = function(s) ct.start("Give Floor", { who = choose(s) }) end,
  }
end

local function by_priority(s) return priority.first(s, order.queue(s)) end

offer_recognition("Recognise Next", "Give the floor to the first in the queue", function(s) return order.queue(s)[1] end)
offer_recognition("Recognise by Priority", "Give the floor to the highest in the queue", by_priority)
order.offer()

if automatic then
  duty.start("Give Floor", function(s)
    local member = s.chair == ct.myself and s.speaker == ct.nobody and by_priority(s)
    return member and { who = member }
  end, duty.at_once)
end

local function chair_if_speaker(s)
  if s.speaker == ct.nobody then return ct.nobody, "nobody has the floor" end
  return chair.holder(s)
end

-- Like ct.after, but cancelled when the speaker changes.
local for_this_turn
watch(floor.holder, function(s, after) for_this_turn = after end)

ct.poll {
  label     = "Ask to Finish",
  help      = "Give the speaker so many seconds more",
  args      = { { name = "seconds", kind = "number", min = 1, max = 600 } },
  initiator = chair_if_speaker,
  notify    = "The chair asks {speaker} to finish in {seconds} seconds",
  pass      = function(s, p)
    if not for_this_turn then return end -- this member has only just come
    if s.speaker == ct.myself then
      ct.cue("ending")
      for_this_turn(p.args.seconds, function() ct.start("Release Floor") end)
    else
      -- By then someone else may be the chair.
      for_this_turn(p.args.seconds + 1, function(s)
        if s.chair == ct.myself then ct.start("Revoke Floor") end
      end)
    end
  end,
}

ct.poll {
  label     = "Revoke Floor",
  help      = "Take the floor from all who have it",
  initiator = chair.holder,
  notify    = "The chair revoked the floor",
  set       = function(s) return floor_to(s, ct.nobody) end,
}

ct.poll {
  label     = "Add Speaker",
  help      = "Let a member debate with the speaker",
  args      = who,
  initiator = function(s)
    if #s.speakers >= DEBATERS then return ct.nobody, "the debate is full" end
    return chair_if_speaker(s)
  end,
  notify    = "{who} joins the debate",
  set       = function(s, p) return { speakers = list.without(list.with(s.speakers, p.args.who), s.speaker) } end,
  pass      = function(s, p) if p.args.who == ct.myself then hands.lower() end end,
}

-- It ends with the chair who began it, so that no successor is put on air.
local function prompting(s) return s.prompting and s.prompter == s.chair end

ct.poll {
  label     = "Talk to Speaker",
  help      = "Start or stop talking to the speaker alone",
  initiator = chair_if_speaker,
  notify    = function(s)
    if ct.myself ~= s.chair and ct.myself ~= s.speaker then return nil end
    return s.prompting and "Only the speaker hears the chair" or "The speaker no longer hears the chair"
  end,
  set       = function(s) return { prompting = not prompting(s), prompter = prompting(s) and ct.nobody or s.chair } end,
}

-- Who is heard

ct.media(function(s, me)
  local talk = s.interrupter ~= ct.nobody and { s.interrupter } or list.with(s.speakers, s.speaker)
  if prompting(s) and s.speaker ~= ct.nobody and not list.find(talk, s.chair) then
    if me == s.chair then return { talk = list.with(talk, me), send = ASIDE } end
    if me == s.speaker then return { talk = list.with(talk, s.chair), listen = { 0, ASIDE } } end
  end
  return { talk = talk }
end)

floor.free_when_gone()
priority.offer()
chair.offer(priority.succession)
require("business").offer(chair.holder)
