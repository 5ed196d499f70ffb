fn validate(req) {
    if !req.fields.phone.starts_with("+") {
        return #{ phone: "errors.country_code" };
    }
    parent::validate(req)
}
