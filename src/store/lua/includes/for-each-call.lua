-- Runs `run` with the arguments of each call that `packCalls` has put into ARGV[1], as a list, and lists its answers.
-- Most of what a short script costs is in starting it. A call that raises an error spoils no other.
--- @include counters
local function forEachList(run)
  return withCounters(function()
    local packed, answers, at = ARGV[1], {}, 1
    while at <= #packed do
      local args, length = {}
      length, at = struct.unpack('>I4', packed, at)
      for index = 1, length do args[index], at = struct.unpack('>I4c0', packed, at) end
      local succeeded, answer = pcall(run, args)
      if not succeeded then answer = {'script error', type(answer) == 'table' and answer.err or answer} end
      answers[#answers + 1] = answer or false
    end
    return answers
  end)
end

-- The same, for calls with a few arguments.
local function forEachCall(run)
  return forEachList(function(args) return run(unpack(args)) end)
end
