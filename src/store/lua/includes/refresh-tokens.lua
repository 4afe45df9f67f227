-- The first two arguments are an account, and the id of one of its OAuth2 grants.
local account, grant = ARGV[1], ARGV[2]
local key = prefix .. scoped(account, 'grant:' .. grant)

-- The line of refresh tokens that starts from a configured one, or else the newest line.
local function lineOf(origin)
  return origin ~= '' and origin or call('HGET', key, 'newest') or 'login'
end

local function storeToken(line, token)
  call('HSET', key, 'token:' .. line, token)
  call('SADD', prefix .. scoped(account, 'grants'), grant)
end
