-- Revokes a token of the API. Answers 1 when it was there.
--- @include api-tokens
return removeApiToken(ARGV[1]) and 1 or 0
