\getenv password APP_PASSWORD
CREATE ROLE seatledger LOGIN PASSWORD :'password';
